"""The Gaussian methods: turning bands, circulant embedding and kriging."""
