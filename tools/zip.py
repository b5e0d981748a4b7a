"""`zip.py ARCHIVE PATH...` packs what the course wants handed in: the report, and sources.

The report goes at the top, and is the only file that is not text. The sources are found by walking
the folders, not by asking git, so that this also works in a folder that was unpacked from the ZIP.
"""

import os
import stat
import sys
import zipfile

REPORT = "docs/report.pdf"
GENERATED_FOLDERS = {"__pycache__", "dist", "node_modules"}


def files_under(path):
    if not os.path.isdir(path):
        yield path
        return
    for name in sorted(os.listdir(path)):
        if name not in GENERATED_FOLDERS:
            yield from files_under(os.path.join(path, name))


def read(path):
    with open(path, "rb") as file:
        return file.read()


def is_text(data):
    try:
        return "\0" not in data.decode("utf-8")
    except UnicodeDecodeError:
        return False


def add(archive, path, name):
    data = read(path)
    entry = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False)
    # The file's own mode is no guide, since some unzip tools drop the executable bits.
    mode = 0o755 if data.startswith(b"#!") else 0o644
    entry.external_attr = (stat.S_IFREG | mode) << 16
    archive.writestr(entry, data, zipfile.ZIP_DEFLATED)


def main(target, *handed_in):
    files = [file for path in handed_in for file in files_under(path) if file != REPORT]
    sources = [file for file in files if is_text(read(file))]
    with zipfile.ZipFile(target, "w") as archive:
        add(archive, REPORT, "report.pdf")
        for source in sources:
            add(archive, source, source)
    print(f"{target}: report.pdf and {len(sources)} text files")
    for file in files:
        if file not in sources:
            print(f"  left out, since it is not text: {file}")


if __name__ == "__main__":
    main(*sys.argv[1:])
