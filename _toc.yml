format: jb-book
root: book/index
parts:
  - caption: Appendices
    chapters:
      - file: book/appendices/api
