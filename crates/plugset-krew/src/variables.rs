//! The variables of Krew that plugset reads.

plugset_manifest::declare_variables! {
    KREW_ROOT "Krew's root" "`~/.krew`"
    KREW_DEFAULT_INDEX_URI "This machine's mirror of the default index" "The public index"
    KREW_OS "The system that `plugset krew` installs for" "This machine's"
    KREW_ARCH "The architecture that it installs for" "This machine's"
}
