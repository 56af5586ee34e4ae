//! The two sides of a lock in which git has left conflict markers.

use super::Lock;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Section {
    Shared,
    Ours,
    /// The common ancestor, which git shows in the styles `diff3` and `zdiff3`.
    Base,
    Theirs,
}

/// Our text and theirs, if the markers pair up and there are some.
fn sides(text: &str) -> Option<[String; 2]> {
    let (mut ours, mut theirs) = (String::new(), String::new());
    let mut section = Section::Shared;
    for line in text.split_inclusive('\n') {
        let next = match (section, line.get(..7)) {
            (Section::Shared, Some("<<<<<<<")) => Section::Ours,
            (Section::Ours, Some("|||||||")) => Section::Base,
            (Section::Ours | Section::Base, Some("=======")) => Section::Theirs,
            (Section::Theirs, Some(">>>>>>>")) => Section::Shared,
            _ => section,
        };
        if std::mem::replace(&mut section, next) != next {
            continue;
        }
        if matches!(section, Section::Shared | Section::Ours) {
            ours.push_str(line);
        }
        if matches!(section, Section::Shared | Section::Theirs) {
            theirs.push_str(line);
        }
    }
    (section == Section::Shared && ours.len() < text.len()).then_some([ours, theirs])
}

impl Lock {
    /// Our lock and theirs, if `bytes` are a conflict between two whole locks.
    pub(crate) fn sides_of_conflict(bytes: &[u8]) -> Option<[Self; 2]> {
        let text = str::from_utf8(bytes).ok()?.trim_start_matches('\u{feff}');
        let [ours, theirs] = sides(text)?.map(|side| Self::parse("", side.as_bytes()).ok());
        Some([ours?, theirs?])
    }
}
