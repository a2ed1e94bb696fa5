format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/chapters/aznague2023
      - file: book/chapters/esseroukh2025
      - file: book/chapters/kadri2025
      - file: book/chapters/lu2022
      - file: book/claims
  - caption: Across the papers
    chapters:
      - file: book/chapters/what_if
  - caption: Guide
    chapters:
      - file: book/guide/publishing
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/status
      - file: book/references
