"""One page that sets out a recommendation and its evidence."""
