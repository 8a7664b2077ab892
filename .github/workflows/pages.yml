# Before the first push, choose Settings > Pages > Source > GitHub Actions in the repository.
name: Book

on: [push, pull_request, workflow_dispatch]

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make lint
      - name: Build both editions, their PDFs, the students' package and the slides
        run: make book pdf student student-pdf student-wheel slides
      - run: make test
        env:
          # With CI set, tests fail for want of the outside data, which no repository can ship.
          CI: ""
      - uses: actions/upload-pages-artifact@v5
        with:
          path: book/_build/html

  publish:
    if: github.ref_name == github.event.repository.default_branch
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
