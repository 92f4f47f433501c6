"""Other libraries' agents as Policies. Each module is imported only for an agent of its library."""
