title: salmonbook
author: The salmonbook contributors
copyright: "2026"
only_build_toc_files: true

# Chapters arrive already executed by papermill.
execute:
  execute_notebooks: "off"

# No substitutions and no automatic links, so that a user's text stays text.
parse:
  myst_enable_extensions: [colon_fence, dollarmath, deflist]

bibtex_bibfiles: [references.bib]

latex:
  use_jupyterbook_latex: false

sphinx:
  config:
    # Jupyter Book's usual list also has Thebe, which points to a server on the network.
    extensions:
      - jupyter_book
      - myst_nb
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_external_toc
      - sphinxcontrib.bibtex
    html_context:
      default_mode: auto
    language: en
    smartquotes: false
    # To number figures, each build would load every page, even if only one has changed.
    numfig: false
    default_role: literal
    mathjax_path: mathjax/tex-svg-full.js
    mathjax3_config:
      options:
        enableMenu: false
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    add_module_names: false
    napoleon_use_ivar: true
    autodoc_typehints: none
    autodoc_member_order: bysource
    autodoc_preserve_defaults: true
    nitpick_ignore_regex: [["py:.*", ".*"]]
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    html_copy_source: false
    # Summaries are fetched, which a page opened from a file may not do.
    html_show_search_summary: false
    html_theme_options:
      use_download_button: false
      home_page_in_toc: true
      navbar_persistent: []
      footer_content_items: [author.html]
      pygments_light_style: a11y-high-contrast-light
      pygments_dark_style: a11y-high-contrast-dark
