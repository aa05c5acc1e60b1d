//! End-to-end tests of the `mfg` command.
