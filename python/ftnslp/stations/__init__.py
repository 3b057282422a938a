"""The two ends of the packet link, as plain objects that know no scheduler and read no clock."""
