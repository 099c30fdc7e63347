"""The policy contract as a checker, which `sixtyhop policy test` runs."""
