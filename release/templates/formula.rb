class Plugset < Formula
  desc "Plugin manager for kubectl, Helm, Restish and Grafana"
  homepage "@HOMEPAGE@"
  version "@VERSION@"
  license "@LICENSE@"

@SYSTEMS@

  def install
    bin.install "plugset"
    man1.install Dir["man/*.1"]
    bash_completion.install "completions/plugset.bash" => "plugset"
    fish_completion.install "completions/plugset.fish"
    zsh_completion.install "completions/_plugset"
  end

  test do
    system bin/"plugset", "new", "helm", "hello", "--lua"
    system bin/"plugset", "run", "./hello"
  end
end
