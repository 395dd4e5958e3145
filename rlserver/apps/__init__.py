"""Ready-made applications, built on the public interface alone."""
