"""The page that `sofcrd open` serves. It uses sofcrd's public interface alone."""
