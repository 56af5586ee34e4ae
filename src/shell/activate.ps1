$env:PLUGSET_SHELL = 'powershell'
$global:_plugset_told = 'none'
$global:_plugset_seen = ''
function global:_plugset_hook {
    if ($global:_plugset_seen -cne "${PWD}:$env:PATH" -or (_plugset_changed)) {
        $code = Get-Variable LASTEXITCODE -Scope Global -ValueOnly -ErrorAction Ignore
        $encoding = [Console]::OutputEncoding
        function global:_plugset_changed { $false }
        try {
            [Console]::OutputEncoding = [Text.UTF8Encoding]::new()
            $env:PLUGSET_HOOK = 'powershell'
            $script = & @PLUGSET@ $global:_plugset_told
        } finally {
            $env:PLUGSET_HOOK = $null
            [Console]::OutputEncoding = $encoding
        }
        if ($script) { Invoke-Expression ($script -join "`n") }
        $global:_plugset_seen = "${PWD}:$env:PATH"
        $global:LASTEXITCODE = $code
    }
}
if (-not (Test-Path variable:global:_plugset_prompt)) {
    $global:_plugset_prompt = $function:prompt
    function global:prompt { & $global:_plugset_prompt; _plugset_hook }
    $global:_plugset_moved = $ExecutionContext.InvokeCommand.LocationChangedAction
    $ExecutionContext.InvokeCommand.LocationChangedAction = {
        param($source, $change)
        if ($global:_plugset_moved) { $global:_plugset_moved.Invoke($source, $change) }
        _plugset_hook
    }
}
_plugset_hook
