"""Cities with further rules, such as seats, beds and deadlines, each with a domain of its own and a known plan."""
