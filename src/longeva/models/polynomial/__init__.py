"""The polynomial model of Renshaw, Haberman and Hatzopoulos."""
