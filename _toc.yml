format: jb-book
root: chapters/index
parts:
  - caption: The papers
    chapters:
      - file: chapters/best2001
  - caption: Reference
    chapters:
      - file: chapters/reference/your-own-data
