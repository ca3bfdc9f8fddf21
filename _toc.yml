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
      - file: lessons
  - caption: Your turn
    chapters:
      - file: your_stock
      - file: your_fishery
      - file: uncertain_counts
      - file: next_season
      - file: in_season
      - file: teaching
  - caption: Reference
    chapters:
      - file: validation
      - file: notation
      - file: sources
      - file: api
      - file: glossary
      - file: bibliography
