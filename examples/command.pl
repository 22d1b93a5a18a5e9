# The mean of n exponential draws, as a model for `kind = "command"`.
use strict;
use warnings;
use List::Util qw(sum);

# xoshiro256++ on 64-bit words. Each replicate's request brings its state.
my @state;

sub add { use integer; $_[0] + $_[1] }
sub rotate { $_[0] << $_[1] | $_[0] >> 64 - $_[1] }

sub uniform {
    my ($s0, $s1, $s2, $s3) = @state;
    my $word = add(rotate(add($s0, $s3), 23), $s0);
    @state = ($s0 ^ $s1 ^ $s3, $s0 ^ $s1 ^ $s2, $s0 ^ $s2 ^ $s1 << 17, rotate($s1 ^ $s3, 45));
    return (($word >> 12) + 0.5) / 2**52;
}

sub reply { print join("\t", @_), "\n" }

$| = 1;    # Each line must go out at once.
reply('@ready', "Perl $^V");
reply('@columns', qw(mean mean.se mean.df mean.truth too_low));

my %parameters;
while (my $request = <STDIN>) {
    chomp $request;
    my ($word, @fields) = split /\t/, $request;
    if ($word eq 'cell') {
        %parameters = @fields;
    } elsif ($word eq 'replicate') {
        (my $replicate, @state) = map { $_ + 0 } @fields;
        my $n = $parameters{n};
        my @x = map { -log(uniform()) } 1 .. $n;
        my $mean = sum(@x) / $n;
        my $se = sqrt(sum(map { ($_ - $mean)**2 } @x) / ($n - 1) / $n);
        my @numbers = map { sprintf '%.17g', $_ } $mean, $se, $n - 1, 1;
        reply('@row', $replicate, @numbers, $mean < 1 ? 'true' : 'false');
    }
}
