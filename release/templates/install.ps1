# Installs plugset @VERSION@ on Windows, in Windows PowerShell 5.1 or PowerShell 7. It reads three variables:
#   PLUGSET_INSTALL_DIR   where the program goes; the default is %LOCALAPPDATA%\Programs\plugset
#   PLUGSET_RELEASE_URL   a mirror of this release's files
#   PLUGSET_KEEP_PATH     if it is set, the directory is not added to your PATH

# The block keeps these names out of the session that pipes the script to Invoke-Expression.
& {
    $ErrorActionPreference = 'Stop'
    # Windows PowerShell downloads many times slower while it draws a progress bar.
    $ProgressPreference = 'SilentlyContinue'

    $version = '@VERSION@'
    $url = '@URL@'
    $expected = '@SHA256@'
    $archiveName = "plugset-$version-windows-amd64.zip"

    function Get-InstallDirectory {
        if ($env:PLUGSET_INSTALL_DIR) {
            return $ExecutionContext.SessionState.Path.GetUnresolvedProviderPathFromPSPath($env:PLUGSET_INSTALL_DIR)
        }
        if (-not $env:LOCALAPPDATA) { throw 'This script is for Windows. On Linux and macOS, run install.sh.' }
        [IO.Path]::Combine($env:LOCALAPPDATA, 'Programs', 'plugset')
    }

    function Save-Download([string] $From, [string] $To) {
        # An older Windows lists the protocols that it allows, and leaves out TLS 1.2. Zero allows all.
        if ([int][Net.ServicePointManager]::SecurityProtocol -ne 0) {
            [Net.ServicePointManager]::SecurityProtocol = [Net.ServicePointManager]::SecurityProtocol -bor 3072
        }
        Invoke-WebRequest -UseBasicParsing -Uri $From -OutFile $To
    }

    function Assert-Checksum([string] $Archive) {
        $hash = [Security.Cryptography.SHA256]::Create().ComputeHash([IO.File]::ReadAllBytes($Archive))
        $actual = [BitConverter]::ToString($hash).Replace('-', '').ToLowerInvariant()
        if ($actual -ne $expected) {
            throw "The checksum of $archiveName is $actual, not $expected. Nothing was installed."
        }
    }

    function Expand-Program([string] $Archive, [string] $To) {
        Add-Type -AssemblyName System.IO.Compression.FileSystem
        $zip = [IO.Compression.ZipFile]::OpenRead($Archive)
        try { [IO.Compression.ZipFileExtensions]::ExtractToFile($zip.GetEntry('plugset.exe'), $To, $true) }
        finally { $zip.Dispose() }
    }

    # Windows cannot overwrite a program that is running, but it can rename it.
    function Move-Program([string] $From, [string] $To) {
        $aside = "$To.$([Guid]::NewGuid()).old"
        if ([IO.File]::Exists($To)) { [IO.File]::Move($To, $aside) }
        try { [IO.File]::Move($From, $To) }
        catch {
            if ([IO.File]::Exists($aside)) { [IO.File]::Move($aside, $To) }
            throw
        }
        foreach ($old in [IO.Directory]::GetFiles([IO.Path]::GetDirectoryName($To), 'plugset.exe.*.old')) {
            Remove-Item -LiteralPath $old -Force -ErrorAction SilentlyContinue
        }
    }

    function Add-ToPath([string] $Directory) {
        # Through the registry, entries such as %USERPROFILE%\bin are read and written unexpanded.
        $key = [Microsoft.Win32.Registry]::CurrentUser.CreateSubKey('Environment')
        try {
            $entries = @($key.GetValue('Path', '', 'DoNotExpandEnvironmentNames') -split ';' | Where-Object { $_ })
            if ($entries -notcontains $Directory) {
                $key.SetValue('Path', (($entries + $Directory) -join ';'), 'ExpandString')
                # Removing a variable that does not exist makes Explorer read them all again.
                [Environment]::SetEnvironmentVariable('PLUGSET_INSTALLING', [NullString]::Value, 'User')
                Write-Host "Added $Directory to your PATH."
            }
        }
        finally { $key.Dispose() }
        if (($env:Path -split ';') -notcontains $Directory) { $env:Path += ";$Directory" }
    }

    if ($env:PLUGSET_RELEASE_URL) { $url = $env:PLUGSET_RELEASE_URL.TrimEnd('/') }
    $directory = Get-InstallDirectory
    $program = [IO.Path]::Combine($directory, 'plugset.exe')
    $staged = "$program.new"
    $download = [IO.Path]::GetTempFileName()
    try {
        Save-Download "$url/$archiveName" $download
        Assert-Checksum $download
        $null = [IO.Directory]::CreateDirectory($directory)
        Expand-Program $download $staged
        Move-Program $staged $program
    }
    finally {
        Remove-Item -LiteralPath $download, $staged -Force -ErrorAction SilentlyContinue
    }
    Write-Host "Installed plugset $version as $program"
    if ($env:OS -eq 'Windows_NT' -and -not $env:PLUGSET_KEEP_PATH) { Add-ToPath $directory }
}
