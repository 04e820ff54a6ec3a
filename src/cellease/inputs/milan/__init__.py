"""Make a scenario from Telecom Italia's record of mobile activity in Milan."""
