format: jb-book
root: index
parts:
  - caption: Start here
    chapters:
      - file: primer
  - caption: Five studies
    chapters:
      - file: hoh_steelhead
      - file: coho_smolts
      - file: interior_fraser_coho
      - file: north_coast_coho
      - file: fraser_sockeye
      - file: scorecard
  - caption: Reference
    chapters:
      - file: glossary
      - file: bibliography
