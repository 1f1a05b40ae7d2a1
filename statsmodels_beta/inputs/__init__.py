"""Private: the only code that looks at a user's object. It hands on arrays with their calendar."""
