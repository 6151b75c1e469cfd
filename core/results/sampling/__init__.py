"""Where further samples or holes would tell the most."""
