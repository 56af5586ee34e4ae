set -gx PLUGSET_SHELL fish
set -g _plugset_told none
set -g _plugset_seen
function _plugset_hook --on-event fish_prompt --on-variable PWD
    if test "$_plugset_seen" != "$PWD:$PATH" || _plugset_changed
        function _plugset_changed
            false
        end
        PLUGSET_HOOK=fish @PLUGSET@ $_plugset_told | source
        set -g _plugset_seen "$PWD:$PATH"
    end
end
_plugset_hook
