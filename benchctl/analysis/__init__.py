"""Pure numerics: arrays in, frozen dataclasses out. Imports nothing else of benchctl."""
