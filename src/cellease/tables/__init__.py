"""Any file to typed columns, and back. It knows no cell and no price."""
