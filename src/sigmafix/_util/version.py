"""The version, for the packages that may not import the public interface."""

VERSION = "0.1.0"
