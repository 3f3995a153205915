"""The diagram of a model: its components and connections, and which of them are at fault."""
