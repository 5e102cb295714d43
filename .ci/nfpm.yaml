# The Debian package. .ci/release runs nfpm in a folder that holds each src.
name: huffar
version: ${VERSION}
arch: ${ARCH}
section: utils
priority: optional
maintainer: The huffar project
homepage: https://github.com/huffar/huffar
description: |-
  fast archiver with direct access to every entry
  huffar packs directories into checksummed .hfr archives, reads single
  entries from files, pipes and web servers, and converts to and from tar
  and zip.
contents:
  - src: huffar
    dst: /usr/bin/huffar
  - src: huffar.1.gz
    dst: /usr/share/man/man1/huffar.1.gz
  - src: completion.bash
    dst: /usr/share/bash-completion/completions/huffar
  - src: completion.zsh
    dst: /usr/share/zsh/vendor-completions/_huffar
  - src: completion.fish
    dst: /usr/share/fish/vendor_completions.d/huffar.fish
