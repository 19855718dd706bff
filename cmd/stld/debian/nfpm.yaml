# tests/package runs nfpm with this, in the folder where it has gathered the files.
name: stld
arch: ${GOARCH}
version: ${VERSION}
version_schema: none
section: net
maintainer: The stld project
description: |
  registry for a top-level domain that competing registrars share
  Its master nameserver is the registry: each change is durable and signed before it is acknowledged.
depends: [passwd]
suggests: [bind9-dnsutils, whois]
contents:
  - {src: stld, dst: /usr/bin/stld}
  - {src: man/*, dst: /usr/share/man/man1/}
  - {src: completions/stld.bash, dst: /usr/share/bash-completion/completions/stld}
  - {src: completions/stld.zsh, dst: /usr/share/zsh/vendor-completions/_stld}
  - {src: completions/stld.fish, dst: /usr/share/fish/vendor_completions.d/stld.fish}
  - {src: README.md, dst: /usr/share/doc/stld/README.md}
  - {src: docs/*, dst: /usr/share/doc/stld/docs/}
  - {src: ../debian/stld.service, dst: /usr/lib/systemd/system/stld.service}
  - {src: ../debian/default, dst: /etc/default/stld, type: config|noreplace}
scripts:
  postinstall: ../debian/postinst
  preremove: ../debian/prerm
