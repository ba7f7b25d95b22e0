/** An ORM asks these as it connects, and so in whichever execution comes first. */
export const HANDSHAKE =
  /^\s*(?:select version\(\)|show server_version|set (?:client_min_messages|time.zone|standard_conforming)|with ranges as)/i;
