//! The `meshstore` command.

fn main() {}
