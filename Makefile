# The course's way in. Each target is one of the tasks in deno.json, or a line or two.

HANDED_IN = Makefile README.md CONTRIBUTING.md ufs main.ts deno.json deno.lock package.json package-lock.json \
  .gitattributes .gitignore .ci docs fixtures lib tests tools

.PHONY: lnxsh test report lab zip clean

# The script names this folder, so that it works from any other. The first run of ufs sets it up.
lnxsh: disk
	@chmod +x ufs && ./ufs --version
	@printf '#!/bin/sh\nexec "%s/ufs" shell --classic -i disk "$$@"\n' \
	  "$$(pwd | sed 's/["$$`\\]/\\&/g')" > lnxsh && chmod +x lnxsh

# The course's test script asks for the size of the disk before lnxsh has had time to start.
disk:
	@: >> disk

test: lnxsh
	python3 tests/course.py
	./ufs --deno task test

# Through sh, since ufs may have lost its executable bit in a ZIP.
report:
	sh ufs --deno task report

lab:
	sh ufs --deno task lab

zip: report
	python3 tools/zip.py ufs.zip $(HANDED_IN)

clean:
	rm -rf lnxsh ufs.zip dist
