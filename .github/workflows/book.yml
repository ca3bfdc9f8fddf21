# Tests, builds and deploys the site to GitHub Pages. It serves salmonbook itself, and copies made
# by `salmonbook init`, which name their source in the repository variable SALMONBOOK_SOURCE.
name: book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      - name: Test and build salmonbook
        if: hashFiles('lib/salmonbook/__init__.py') != ''
        run: make lint book test
        env:
          SALMONBOOK_SITE: _build
      - name: Build a copy of the book, which runs every chapter
        if: hashFiles('lib/salmonbook/__init__.py') == ''
        run: |
          pip install -c constraints.txt "${SALMONBOOK_SOURCE:?Set this repository variable to salmonbook as a git URL or a wheel}"
          salmonbook build
        env:
          SALMONBOOK_SOURCE: ${{ vars.SALMONBOOK_SOURCE }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    if: github.ref == 'refs/heads/main'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v5
