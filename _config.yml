title: ratingbook
author: the ratingbook developers
copyright: "2026"
only_build_toc_files: false
# Each notebook's Markdown source sits beside the .ipynb that holds its outputs.
exclude_patterns:
  - book/findings.md
  - book/data.md
  - book/discrimination.md
  - book/backtesting.md
  - book/calibration.md
  - book/overrides.md
  - book/benchmarking.md
  - book/supervisory.md
  - book/lifetime.md
  - book/case.md
  - book/published.md
  - book/manifest.md

execute:
  execute_notebooks: "off"  # papermill executes them; a plain build shows the stored outputs

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [colon_fence, dollarmath]

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx.ext.napoleon, ratingbook.output.book.sphinx_extension]
  config:
    include_patterns: ["book/**"]
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    autodoc_typehints: none
    add_module_names: false
    napoleon_use_ivar: true
    napoleon_use_param: false
    myst_heading_anchors: 3
    nb_merge_streams: true
    nb_code_prompt_show: Show {type}
    nb_code_prompt_hide: Hide {type}
    html_math_renderer: mathml
    templates_path: [book/_templates]
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_context: {default_mode: auto}
    html_favicon: book/_static/icon.svg
    html_copy_source: false
    html_use_index: false
    html_show_copyright: false
    html_theme_options:
      announcement: The example bank in these pages is synthetic. It describes no real bank or obligor.
      use_download_button: false
      use_fullscreen_button: false
      home_page_in_toc: true
      footer_content_items: []
      navbar_persistent: []
