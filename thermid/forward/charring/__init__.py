"""The model of a material that chars, gives off gas and recedes. It is imported only for a set-up that needs it."""
