"""The container image for every Linux architecture, as a tar file of an OCI layout."""

import gzip
import hashlib
import io
import json
import tarfile
from pathlib import Path, PurePosixPath

from .platforms import Platform
from .release import FILE_TIME, LICENSE, Release, ReleaseError

# Mozilla's roots as Debian ships them. The bundle in /etc would add those of this one machine.
CA_ROOTS = Path("/usr/share/ca-certificates/mozilla")

Json = dict[str, object]
Entries = dict[str, tuple[int, bytes | None]]
"""The mode and the content of each path in a tar file. A directory has no content."""


class Layout:
    def __init__(self) -> None:
        self.entries: Entries = {"oci-layout": (0o644, b'{"imageLayoutVersion":"1.0.0"}')}

    def add_blob(self, kind: str, content: bytes) -> Json:
        """Stores the content, and gives the descriptor that refers to it."""
        name = digest(content)
        self.entries["blobs/" + name.replace(":", "/")] = (0o644, content)
        return {"mediaType": media_type(kind), "digest": name, "size": len(content)}

    def add_document(self, kind: str, **fields: object) -> Json:
        return self.add_blob(kind, document(kind, **fields))

    def finish(self, top: Json) -> bytes:
        return tar(
            {**self.entries, "index.json": (0o644, document("index.v1+json", manifests=[top]))}
        )


def make(release: Release) -> None:
    version = release.project.version
    layout = Layout()
    images = [add_image(release, platform, layout) for platform in release.platforms("linux")]
    index = layout.add_document("index.v1+json", manifests=images)
    tagged = {**index, "annotations": {"org.opencontainers.image.ref.name": version}}
    (release.out / f"plugset-{version}-oci.tar").write_bytes(layout.finish(tagged))


def add_image(release: Release, platform: Platform, layout: Layout) -> Json:
    layer = tar(
        {
            "etc/ssl/certs/ca-certificates.crt": (0o644, ca_bundle()),
            "tmp": (0o1777, None),
            "usr/local/bin/plugset": (0o755, release.programs[platform].read_bytes()),
            "usr/share/doc/plugset/LICENSE": (0o644, LICENSE.read_bytes()),
            "work": (0o1777, None),
        }
    )
    config = release.render("image-config.json", arch=platform.arch, layer=digest(layer))
    manifest = layout.add_document(
        "manifest.v1+json",
        config=layout.add_blob("config.v1+json", config.encode()),
        layers=[layout.add_blob("layer.v1.tar+gzip", gzip.compress(layer, 6, mtime=0))],
    )
    return {**manifest, "platform": {"os": platform.os, "architecture": platform.arch}}


def ca_bundle() -> bytes:
    roots = sorted(CA_ROOTS.glob("*.crt"))
    if not roots:
        raise ReleaseError(f"there are no certificates in {CA_ROOTS}")
    return b"".join(root.read_bytes().rstrip() + b"\n" for root in roots)


def tar(entries: Entries) -> bytes:
    """The entries and the directories above them, in the order of their names."""
    parents: Entries = {
        str(parent): (0o755, None)
        for name in entries
        for parent in PurePosixPath(name).parents[:-1]
    }
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w", format=tarfile.USTAR_FORMAT) as archive:
        for name, (mode, content) in sorted((parents | entries).items()):
            entry = tarfile.TarInfo(name)
            entry.type = tarfile.DIRTYPE if content is None else tarfile.REGTYPE
            entry.mode, entry.mtime, entry.size = mode, FILE_TIME, len(content or b"")
            archive.addfile(entry, io.BytesIO(content or b""))
    return buffer.getvalue()


def document(kind: str, **fields: object) -> bytes:
    return json.dumps({"schemaVersion": 2, "mediaType": media_type(kind), **fields}).encode()


def media_type(kind: str) -> str:
    return f"application/vnd.oci.image.{kind}"


def digest(content: bytes) -> str:
    return "sha256:" + hashlib.sha256(content).hexdigest()
