format: jb-book
root: index
parts:
  - caption: Five studies
    chapters:
      - file: hoh_steelhead
      - file: interior_fraser_coho
      - file: scorecard
  - caption: Reference
    chapters:
      - file: glossary
      - file: bibliography
