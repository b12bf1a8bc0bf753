//! Prints the wire types as a TypeScript module, for the SDK's build.

fn main() {
    print!("{}", keyfold_protocol::wire::typescript());
}
