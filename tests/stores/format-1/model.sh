printf '@ready\tsh\n@columns\tx\n'
while read -r word replicate state rest; do
    [ "$word" != replicate ] || printf '@row\t%s\t%s\n' "$replicate" "$state"
done
