//! The `.expected` files of QL tests.
