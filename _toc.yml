format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/chapters/xu2025
      - file: book/claims
  - caption: Guide
    chapters:
      - file: book/guide/publishing
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/status
      - file: book/references
