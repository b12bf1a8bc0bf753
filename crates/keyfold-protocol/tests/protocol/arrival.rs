//! Where each member's share of the history begins.

use keyfold_protocol::{Action, Arrival, Role::*, Terms};

use crate::story::*;

fn let_in(home: &mut Story, who: &str) -> Arrival {
    home.write("ann").unwrap();
    let invited_after = home.read_all().unwrap().seq;
    let terms = Terms { role: Member, expires_at: None, max_uses: 1, approval: false, bound: false };
    let invitation = home.invite("ann", terms).unwrap();
    home.write("ann").unwrap();
    home.join(who, invitation).unwrap();
    Arrival { log_length: home.log.length(), invited_after }
}

#[test]
fn a_successor_inherits_the_earlier_arrival_and_whoever_comes_back_starts_anew() {
    let mut home = Story::with(&[]);
    let [bobs, cats, _] = ["bob", "cat", "cat's second"].map(|who| let_in(&mut home, who));
    home.replace("bob", "bob", "new bob").unwrap();
    home.replace("ann", "new bob", "vouched bob").unwrap();
    home.replace("cat", "cat", "cat's second").unwrap();
    let arrivals = ["ann", "vouched bob", "cat's second"].map(|who| home.log.arrival(&id(who)));
    assert_eq!(arrivals, [Arrival::default(), bobs, cats]);

    home.act("vouched bob", Action::Leave).unwrap();
    home.rotate("ann").unwrap();
    let again = let_in(&mut home, "vouched bob");
    home.replace("ann", "ann", "new ann").unwrap();
    assert_eq!(["new ann", "vouched bob"].map(|who| home.log.arrival(&id(who))), [Arrival::default(), again]);
}
