"""A console in each of three frameworks. Each expects SSH public keys in a file called `keys`."""
