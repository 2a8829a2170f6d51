"""The method for any part: a walk among known solutions shows values, and CP-SAT decides the rest."""
