"""Makes the files of a release from compiled programs."""
