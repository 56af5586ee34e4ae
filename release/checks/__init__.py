"""Installs and uses the files of a release as its users would."""
