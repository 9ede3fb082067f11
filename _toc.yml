format: jb-book
root: book/index
parts:
  # - caption: The papers
  #   chapters:
  # - caption: Findings
  #   chapters:
  # - caption: Methods
  #   chapters:
  - caption: Guide
    chapters:
      - file: book/guide/contributing
