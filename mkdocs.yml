# `make docs` builds the manual into out/manual. The hook adds the navigation, the first page and the API pages.
site_name: raytrace
site_dir: out/manual
strict: true
use_directory_urls: false  # so that the pages open from the disk, with no server
hooks: [docs/site/hook.py]
exclude_docs: |
  /site/*.py
  __pycache__/
extra_css: [site/style.css]
validation:
  links:
    anchors: warn
    unrecognized_links: warn
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
  navigation_depth: 3
not_in_nav: /files/
markdown_extensions: [tables, fenced_code]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            show_root_heading: true
            show_root_full_path: false
            separate_signature: true
            show_source: false
            show_bases: false
            inherited_members: true
            members_order: source
            filters: ["!^_"]
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
